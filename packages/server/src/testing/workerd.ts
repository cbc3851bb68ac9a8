import { build, type Rolldown } from 'vite';

/** A Worker and the service as one module, as Wrangler would bundle them. */
export async function bundleWorker(entry: string): Promise<string> {
  const [result] = (await build({
    configFile: false,
    logLevel: 'warn',
    build: { write: false, minify: false, lib: { entry, formats: ['es'] } },
  })) as Rolldown.RolldownOutput[];
  return result!.output[0].code;
}
