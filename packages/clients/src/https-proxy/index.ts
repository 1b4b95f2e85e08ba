export { HttpsProxy, HttpsProxyError } from './https-proxy.ts';
export { type ProxySettings, proxyFor } from './proxy-for.ts';
