// The `multihome/server` entry point.
export type { Connection, LogEntry, ReportSink, RequestSigner, ServiceOptions } from './options.js';
export { createService, type Service } from './service.js';
