import type { Manifest, ManifestServer } from './manifest.js';

/** Returns one server's token as a query string, already encoded, or nothing if that CDN needs none. */
export type Signer = (
  server: Readonly<ManifestServer>,
  path: string,
) => string | undefined | Promise<string | undefined>;

/** Copies a manifest, with each server's own token after any fixed query that it has. */
export async function signManifest(manifest: Manifest, sign: Signer): Promise<Manifest> {
  const signed = manifest.servers.map(async (server) => {
    const token = (await sign(server, manifest.path))?.replace(/^\?/, '');
    return token ? { ...server, query: server.query ? `${server.query}&${token}` : token } : { ...server };
  });
  return { ...manifest, servers: await Promise.all(signed) };
}
