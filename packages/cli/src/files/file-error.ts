import { MultihomeError } from '@multihome/manifest';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'part of its path is not a folder',
  EEXIST: 'something of that name is in the way',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  Z_BUF_ERROR: 'its gzip data is cut short',
  Z_DATA_ERROR: 'its gzip data is damaged',
};

export function fileError(verb: 'read' | 'write', path: string, cause: unknown): MultihomeError {
  if (cause instanceof MultihomeError) return cause;
  const { code = '', message } = cause as NodeJS.ErrnoException;
  const errorCode = verb === 'read' ? 'file-unreadable' : 'file-unwritable';
  return new MultihomeError(errorCode, `Cannot ${verb} ${path}: ${CAUSES[code] ?? message}.`, { cause });
}
