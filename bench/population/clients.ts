import { seeded } from '../../packages/simulator/src/random.js';
import { simulateView } from '../../packages/simulator/src/viewer.js';
import type { Playback, Setting } from './playback.js';
import { STOCK, TUNED, playStock } from './stock-player.js';

export type Play = (setting: Setting, seed: number) => Playback;

export const oneCdn: Play = (setting) =>
  playStock({ ...setting, servers: setting.servers.slice(0, 1) }, STOCK);
export const stockFailover: Play = (setting) => playStock(setting, STOCK);
export const tunedFailover: Play = (setting) => playStock(setting, TUNED);
export const paperPreset: Play = (setting, seed) =>
  simulateView({ ...setting, preset: 'paper', random: seeded(seed) });
export const defaultPreset: Play = (setting, seed) => simulateView({ ...setting, random: seeded(seed) });

export interface Client {
  title: string;
  /** Which plan writes its manifests. */
  plan: 'passive' | 'active';
  play: Play;
}

export const CLIENTS = {
  'one-cdn': { title: 'One CDN', plan: 'passive', play: oneCdn },
  failover: { title: 'Timeout failover', plan: 'active', play: tunedFailover },
  paper: { title: '`paper` preset', plan: 'active', play: paperPreset },
  default: { title: 'Default', plan: 'active', play: defaultPreset },
} satisfies Record<string, Client>;

export type ClientName = keyof typeof CLIENTS;
