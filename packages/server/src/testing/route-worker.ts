import { createService, type Service, type ServiceOptions } from '../public.js';
import { testPlan } from './plan.js';

let service: Service;
let records: unknown[];

function reset(options: Partial<ServiceOptions> & { signs?: boolean; sinkFails?: boolean }): void {
  records = [];
  service = createService({
    plan: testPlan(),
    areaHeader: 'X-Area',
    log: () => {},
    // Rate limits and votes must not depend on how fast the tests run.
    now: () => 1.8e12,
    sink: (record) => (options.sinkFails ? Promise.reject(new Error('Disk full.')) : records.push(record)),
    sign: options.signs
      ? async ({ cdn }, path, { area }) => {
          if (cdn === 'gamma' || path.startsWith('unsignable')) throw new Error('No key.');
          return `sig=${cdn}%2B${area}`;
        }
      : undefined,
    ...options,
  });
}

/** The service, with a `/test/` route by which the same tests set it up on every runtime. */
export default {
  async fetch(request: Request): Promise<Response> {
    const action = /^http:\/\/[^/]*\/test\/(\w+)$/.exec(request.url)?.[1];
    if (!action)
      return service.fetch(request, { address: request.headers.get('x-test-peer') ?? '127.0.0.1' });
    const value = (await request.json()) as never;
    try {
      if (action === 'reset') reset(value);
      if (action === 'setPlan' || action === 'setDrained') service[action](value);
      return Response.json({ records });
    } catch (error) {
      return Response.json({ error: (error as Error).message });
    }
  },
};
