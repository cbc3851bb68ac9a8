import { spawnSync } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';
import { type LaunchOptions, chromium } from '@playwright/test';

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome-stable', 'google-chrome'];
const APPLICATIONS = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];
const INSTALL_TIMEOUT_MS = 300_000;
const DISABLED_FEATURES = [
  // Each new context would load two hidden pages for its address bar, at two seconds of CPU.
  'WebUIOmniboxPopup',
  'WebUIOmniboxAimPopup',
  // The flag replaces Playwright's own list, of which these keep contexts stable and off the network.
  'AimEnabled',
  'AvoidCorsURLLoaderRestartOnRedirect',
  'AvoidUnnecessaryBeforeUnloadCheckSync',
  'DestroyProfileOnBrowserClose',
  'HttpsFirstBalancedModeAutoEnable',
  'HttpsUpgrades',
  'LensOverlay',
  'MediaRouter',
  'NetworkTimeServiceQuerying',
  'OptimizationHints',
  'PaintHolding',
  'PreconnectToSearch',
  'SkipListAccountsWithoutGaiaCookies',
];

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function findInstalled(): string | undefined {
  const directories = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const onPath = COMMANDS.flatMap((command) => directories.map((directory) => join(directory, command)));
  return [...onPath, ...APPLICATIONS, chromium.executablePath()].find(isExecutable);
}

function run(command: string, ...args: string[]): boolean {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  // Its output goes to standard error, which leaves a benchmark's table clean.
  return spawnSync(command, args, { stdio: ['ignore', 2, 2], env, timeout: INSTALL_TIMEOUT_MS }).status === 0;
}

function install(): string | undefined {
  console.error('No Chromium was found. Installing one.');
  const isLinuxRoot = process.platform === 'linux' && process.getuid?.() === 0;
  const playwright = [
    process.execPath,
    createRequire(import.meta.url).resolve('@playwright/test/cli'),
  ] as const;
  if (run(...playwright, 'install', '--no-shell', 'chromium')) {
    if (isLinuxRoot) run(...playwright, 'install-deps', 'chromium');
  } else if (isLinuxRoot) {
    run('apt-get', 'update');
    run('apt-get', 'install', '-y', '--no-install-recommends', 'chromium', 'fonts-liberation');
  }
  return findInstalled();
}

/** How to launch Chromium: the one in `CHROMIUM_PATH`, an installed one, Playwright's own, or a new install. */
export function chromiumOptions(): LaunchOptions {
  const chosen = process.env.CHROMIUM_PATH;
  if (chosen && !isExecutable(chosen)) throw new Error(`CHROMIUM_PATH is ${chosen}, which cannot be run.`);
  const executablePath = chosen || (findInstalled() ?? install());
  if (!executablePath) {
    throw new Error(
      'Chromium could not be installed. Install Chromium or Chrome, or set CHROMIUM_PATH to one.',
    );
  }
  // Without a real GPU, the emulated one costs more CPU than the video does.
  return {
    executablePath,
    args: [
      '--disable-gpu',
      '--autoplay-policy=no-user-gesture-required',
      `--disable-features=${DISABLED_FEATURES.join()}`,
    ],
  };
}
