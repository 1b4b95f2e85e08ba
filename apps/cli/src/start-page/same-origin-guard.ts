import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { RequestHandler } from 'express';

const HEADERS = {
  'Content-Security-Policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; '),
  'Cross-Origin-Resource-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'no-store',
};

/** Keeps other web pages from reading or driving this one through the visitor's browser. */
export function guard(listenHost: string): RequestHandler {
  const ownNames = new Set(['localhost', listenHost.toLowerCase(), hostname().toLowerCase()]);
  // Another site can point its own name at this machine, but it cannot be served from one of our addresses.
  const isOwn = (name: string): boolean => ownNames.has(name) || isIP(name.replace(/^\[|\]$/g, '')) !== 0;
  return (request, response, next) => {
    const { host = '', origin } = request.headers;
    response.set(HEADERS);
    const refuse = (why: string): void => void response.status(403).type('text').send(why);
    if (!isOwn(host.replace(/:\d+$/, '').toLowerCase())) refuse('Open this page by localhost, an IP address or HOST.');
    else if (origin !== undefined && origin !== `http://${host}`) refuse('Other sites may not use this page.');
    else next();
  };
}
