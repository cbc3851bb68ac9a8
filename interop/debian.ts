import { spawnSync } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';

/** Debian's install scripts ask this program before they start a service, and 101 means no. */
const SERVICE_POLICY = '/usr/sbin/policy-rc.d';
const FORBIDDEN = 101;
const APT_TIMEOUT_MS = 600_000;

function isInstalled(name: string): boolean {
  const { stdout } = spawnSync('dpkg-query', ['-W', '-f=${db:Status-Status}', name], { encoding: 'utf8' });
  return stdout === 'installed';
}

function apt(...args: string[]): void {
  const { status, error } = spawnSync('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], {
    stdio: ['ignore', 'ignore', 'inherit'],
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
    timeout: APT_TIMEOUT_MS,
  });
  if (status !== 0) throw new Error(`apt-get ${args.join(' ')} failed.`, { cause: error });
}

/** Installs those of the Debian packages that are missing. No system service is started. */
export function installPackages(...names: string[]): void {
  const missing = names.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  const advice = `Install these Debian packages and try again: ${missing.join(' ')}`;
  if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) throw new Error(advice);

  const hasPolicy = existsSync(SERVICE_POLICY);
  if (hasPolicy && missing.some((name) => spawnSync(SERVICE_POLICY, [name, 'start']).status !== FORBIDDEN)) {
    throw new Error(`${SERVICE_POLICY} would let an install start services. ${advice}`);
  }
  console.error(`Installing ${missing.join(', ')}.`);
  if (!hasPolicy) writeFileSync(SERVICE_POLICY, `#!/bin/sh\nexit ${FORBIDDEN}\n`, { mode: 0o755 });
  try {
    apt('update');
    apt('install', '-y', '--no-install-recommends', ...missing);
  } finally {
    if (!hasPolicy) rmSync(SERVICE_POLICY);
  }
}
