import { fileURLToPath } from 'node:url';
import { build, type Rolldown } from 'vite';

/** A Worker and the service as one module, as Wrangler would bundle them. */
export async function bundleWorker(entry: URL): Promise<string> {
  const [result] = (await build({
    configFile: false,
    logLevel: 'warn',
    resolve: { alias: { 'multihome/server': fileURLToPath(new URL('../public.ts', import.meta.url)) } },
    build: { write: false, minify: false, lib: { entry: fileURLToPath(entry), formats: ['es'] } },
  })) as Rolldown.RolldownOutput[];
  return result!.output[0].code;
}
