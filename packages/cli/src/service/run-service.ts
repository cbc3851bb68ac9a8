import { existsSync } from 'node:fs';
import { createService, type LogEntry, type Service, type ServiceOptions } from '@multihome/server';
import { readDrainFile, withPlanText } from '../files/plan-file.js';
import { checkOutputs } from '../files/write.js';
import { collectGarbageSoon } from './collect-garbage.js';
import { openGeoip } from './geoip.js';
import { loadHooks, type Hooks } from './hooks.js';
import { listen } from './listen.js';
import { ReportLog } from './report-log.js';
import { WatchedFile } from './watched-file.js';

export interface ServeSettings {
  host: string;
  port: number;
  plan: string;
  geoip?: string;
  drainFile?: string;
  hooks?: string;
  /** `false` keeps none. */
  reports?: string | false;
  options: Omit<ServiceOptions, 'plan' | 'locate' | 'sign' | 'sink'> & { log: (entry: LogEntry) => void };
}

const DEFAULT_REPORTS = 'reports.ndjson';
const EXIT_MS = 1000;

/** Resolves at the first SIGTERM or SIGINT. A second one ends the process at once, as by default. */
function stopSignal(): Promise<string> {
  return new Promise((resolve) => {
    const stop = (signal: string): void => {
      process.off('SIGTERM', stop).off('SIGINT', stop);
      resolve(signal);
    };
    process.on('SIGTERM', stop).on('SIGINT', stop);
  });
}

/** Serves until it is told to stop. */
export async function runService({ options, ...settings }: ServeSettings): Promise<void> {
  const log = (level: LogEntry['level'], event: string, details: object = {}): void =>
    options.log({ time: new Date().toISOString(), level, event, ...details });
  const complain = (event: string) => (error: Error) => log('error', event, { message: error.message });

  const hooks: Hooks = settings.hooks === undefined ? {} : await loadHooks(settings.hooks);
  const reportsPath = settings.reports ?? (hooks.sink ? false : DEFAULT_REPORTS);
  const reportLog = reportsPath ? new ReportLog(reportsPath, complain('sink-failed')) : undefined;
  await checkOutputs(
    [reportsPath || undefined],
    [settings.plan, settings.geoip, settings.drainFile, settings.hooks],
  );

  let locate: ServiceOptions['locate'];
  let service!: Service;
  const usePlan = (plan: string): void => {
    if (service) return service.setPlan(plan);
    service = createService({
      ...options,
      plan,
      locate: settings.geoip === undefined ? undefined : (address) => locate!(address),
      sign: hooks.sign,
      sink: (record) => Promise.all([hooks.sink?.(record), reportLog?.append(record)]),
    });
  };
  const watch = (
    path: string | undefined,
    event: string,
    load: (path: string) => Promise<void>,
  ): WatchedFile[] => (path === undefined ? [] : [new WatchedFile(path, load, complain(event))]);
  const files = [
    ...watch(settings.plan, 'plan-refused', (path) =>
      withPlanText(path, usePlan).finally(collectGarbageSoon),
    ),
    ...watch(settings.drainFile, 'drain-refused', async (path) =>
      // No file means that nothing is drained.
      service.setDrained(existsSync(path) ? await readDrainFile(path) : ''),
    ),
    ...watch(settings.geoip, 'geoip-refused', async (path) => void (locate = await openGeoip(path))),
  ];
  const onHangUp = (): void => {
    for (const file of files) void file.reload();
    void reportLog?.close().catch(complain('sink-failed'));
  };

  try {
    for (const file of files) await file.start();
    if (settings.reports) await reportLog!.open();
    const listener = await listen(service, settings.host, settings.port);
    const stopped = stopSignal();
    process.on('SIGHUP', onHangUp);
    log('info', 'listening', { url: listener.url, pid: process.pid, reports: reportsPath || undefined });
    if (!options.areaHeader && settings.geoip === undefined) {
      log('warn', 'area-unknown', { message: "No viewer's area is known: give --geoip or --area-header." });
    }
    if (options.areaHeader && !options.trustedProxies && !/^http:\/\/(127\.|\[::1\])/.test(listener.url)) {
      const message = `Anyone who reaches this port can set ${options.areaHeader}: give --trust-proxy.`;
      log('warn', 'area-header-open', { message });
    }
    log('info', 'stopping', { signal: await stopped });
    await listener.close();
    await service.flush();
  } finally {
    for (const file of files) file.stop();
    await Promise.all([reportLog?.close(), hooks.close?.()]);
    process.off('SIGHUP', onHangUp);
  }
  log('info', 'stopped');
  // A hook's own connection or timer must not keep a stopped service alive.
  setTimeout(() => process.exit(), EXIT_MS).unref();
}
