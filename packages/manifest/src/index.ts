export { MultihomeError } from './error.js';
export { parseManifest, type Manifest, type ManifestServer } from './manifest.js';
