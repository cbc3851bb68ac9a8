export * from '../core/public.js';
export {
  attachShaka,
  type ShakaAttachment,
  type ShakaLibrary,
  type ShakaOptions,
  type ShakaPlayer,
  type ShakaSource,
} from './attach-shaka.js';
