// The `multihome/server` entry point.
export type { Connection, LogEntry, ReportSink, RequestSigner, ServiceOptions } from './options.js';
export { redisStore, type RedisCommand } from './sharing/redis-store.js';
export type { Store } from './sharing/store.js';
export { createService, type Service } from './service.js';
