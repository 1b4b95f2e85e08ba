import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { RequestHandler } from 'express';

/** These allow the page to load only its own files, and forbid other sites to frame it or to embed its responses. */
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

/**
 * Middleware that keeps other websites from reading the start page, or sending it actions, through the visitor's
 * browser.
 */
export function sameOriginGuard(listenHost: string): RequestHandler {
  const ownNames = new Set(['localhost', listenHost.toLowerCase(), hostname().toLowerCase()]);
  // Another site can point its own domain name at this machine (DNS rebinding), so unknown names are refused. That
  // attack needs a name, so any IP address is accepted.
  const isOwn = (name: string): boolean => ownNames.has(name) || isIP(name.replace(/^\[|\]$/g, '')) !== 0;
  return (request, response, next) => {
    const { host = '', origin } = request.headers;
    response.set(HEADERS);
    const refuse = (reason: string): void => void response.status(403).type('text').send(reason);
    if (!isOwn(host.replace(/:\d+$/, '').toLowerCase())) refuse('Open this page by localhost, an IP address or HOST.');
    else if (origin !== undefined && origin !== `http://${host}`) refuse('Other sites may not use this page.');
    else next();
  };
}
