import 'media-chrome/dist/media-controller.js';
import 'media-chrome/dist/media-control-bar.js';
import 'media-chrome/dist/media-fullscreen-button.js';
import 'media-chrome/dist/media-mute-button.js';
import 'media-chrome/dist/media-play-button.js';
import 'media-chrome/dist/media-time-display.js';
import 'media-chrome/dist/media-time-range.js';
import { find, stamp } from './dom.js';

/** Puts a muted video with its controls into `parent`. */
export function addScreen(parent: HTMLElement, label: string): HTMLVideoElement {
  const screen = stamp('#screen');
  const video = find<HTMLVideoElement>('video', screen);
  video.muted = true;
  parent.prepend(screen);
  // media-chrome gives every player the same name, once it is in the page.
  screen.setAttribute('aria-label', label);
  return video;
}

/**
 * Not the `autoplay` attribute, with which a browser pauses a muted video that is scrolled out of view.
 * If the browser refuses, the play button is there.
 */
export const play = (video: HTMLVideoElement): void => void video.play().catch(() => {});
