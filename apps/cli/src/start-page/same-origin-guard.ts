import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { RequestHandler } from 'express';

const PORT_SUFFIX = /:\d+$/;
/** In a Host header, an IPv6 address is written in brackets, as in `[::1]`. */
const IPV6_BRACKETS = /^\[|\]$/g;

/**
 * These headers tell the browser that the start page may load only its own files. They also stop other websites from
 * showing the page in a frame or loading its files.
 */
const SECURITY_HEADERS = {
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
  const allowedNames = new Set(['localhost', listenHost.toLowerCase(), hostname().toLowerCase()]);
  // An attacker can point a domain name at this machine (DNS rebinding), so unknown host names are refused. An
  // attacker cannot redirect an IP address in that way, so every IP address is allowed.
  const isAllowedHost = (hostHeader: string): boolean => {
    const name = hostHeader.replace(PORT_SUFFIX, '').toLowerCase();
    const isIpAddress = isIP(name.replace(IPV6_BRACKETS, '')) !== 0;
    return allowedNames.has(name) || isIpAddress;
  };
  return (request, response, next) => {
    const { host = '', origin } = request.headers;
    response.set(SECURITY_HEADERS);
    const refuse = (reason: string): void => void response.status(403).type('text').send(reason);
    const isFromOtherSite = origin !== undefined && origin !== `http://${host}`;
    if (!isAllowedHost(host)) refuse('Open this page by localhost, an IP address or HOST.');
    else if (isFromOtherSite) refuse('Other sites may not use this page.');
    else next();
  };
}
