import { SIDES } from '../../protocol.js';
import { create, find, setText } from '../dom.js';
import { formatDollars } from '../format.js';
import type { Panel } from '../panel.js';
import { play } from '../screen.js';
import { PER_10K_REQUESTS } from './bill.js';
import { addCdnControls } from './cdn-controls.js';
import { type Attempt, addContestant } from './contestant.js';
import { BUFFER_SECONDS, type Choices } from './engines.js';
import { openRun, steerRun } from './run-client.js';
import { SCENARIOS, type Scenario, momentOf } from './scenarios.js';

const TICK_MS = 300;
const BY_HAND = 'The CDNs are in your hands. A change reaches the picture when the buffer has run down.';

function readChoices(): Choices {
  const checked = (name: string): string => find<HTMLInputElement>(`[name=${name}]:checked`).value;
  return { playlist: checked('playlist'), prefer: checked('prefer') === 'cost' ? 'cost' : 'quality' };
}

function showProblem(text: string): void {
  setText(find('#problem span'), text);
  find('#problem').hidden = text === '';
}

/** Runs the two players side by side, through a scenario or as the visitor sets the CDNs. */
export function start(): Panel {
  const contestants = SIDES.map((side) => addContestant(find('#contestants'), side));
  const controls = addCdnControls(find('#cdns'), () => choose(undefined));
  let scenario: Scenario | undefined;
  let attempts: Attempt[] = [];
  let current = new AbortController();
  let isShown = true;
  let isWanted = true;

  const buttons = SCENARIOS.map((each) => {
    const button = create('button', { type: 'button' }, each.name);
    button.onclick = () => {
      choose(each);
      restart();
    };
    return button;
  });

  function choose(chosen: Scenario | undefined): void {
    scenario = chosen;
    buttons.forEach((button, index) =>
      button.setAttribute('aria-pressed', String(SCENARIOS[index] === chosen)),
    );
    if (chosen) return;
    setText(find('#story'), BY_HAND);
    setText(find('#countdown'), '');
  }

  function direct(seconds: number): void {
    if (!scenario) return;
    const { settings, story, countdown } = momentOf(scenario, seconds);
    controls.show(settings);
    setText(find('#story'), story);
    setText(find('#countdown'), countdown);
  }

  function playOrPause(): void {
    for (const { video } of contestants) {
      if (isShown && isWanted) play(video);
      else video.pause();
    }
  }

  async function run(signal: AbortSignal): Promise<void> {
    direct(0);
    const info = await openRun(controls.read(), signal);
    if (signal.aborted) return;
    attempts = contestants.map((contestant) => contestant.start(info, readChoices(), signal));
    playOrPause();

    // The clock stops with the videos. A scenario's trouble waits for both, however slowly the machine starts them.
    let [seconds, scenarioSeconds, lastMs] = [0, 0, performance.now()];
    while (!signal.aborted) {
      const isRunning = contestants.some(({ video }) => !video.paused);
      const stepSeconds = isRunning ? (performance.now() - lastMs) / 1000 : 0;
      lastMs = performance.now();
      seconds += stepSeconds;
      if (attempts.every((attempt) => attempt.hasStarted())) scenarioSeconds += stepSeconds;
      direct(scenarioSeconds);

      const traffic = await steerRun(info, controls.read());
      if (signal.aborted) return;
      // The machine slept, or the server was started again.
      if (!traffic) return restart(isWanted);
      if (isShown) SIDES.forEach((side, index) => attempts[index]?.show(seconds, traffic[side]));
      await new Promise((resolve) => setTimeout(resolve, TICK_MS));
    }
  }

  /** Both players begin again with empty buffers on new CDNs, so that no run is coloured by the last. */
  function restart(shouldPlay = true): void {
    current.abort();
    const { signal } = (current = new AbortController());
    attempts = [];
    isWanted = shouldPlay;
    showProblem('');
    run(signal).catch((error: Error) => {
      if (signal.aborted) return;
      current.abort();
      showProblem(error.message);
    });
  }

  // Either video's controls move both.
  for (const { element, video } of contestants) {
    for (const type of ['mediaplayrequest', 'mediapauserequest']) {
      const follow = (event: Event): void => {
        event.stopPropagation();
        isWanted = type === 'mediaplayrequest';
        playOrPause();
      };
      element.addEventListener(type, follow, { capture: true });
    }
    const seek = (event: Event): void => {
      event.stopPropagation();
      for (const attempt of attempts) attempt.seek((event as CustomEvent<number>).detail);
    };
    element.addEventListener('mediaseekrequest', seek, { capture: true });
    video.addEventListener('ended', () => {
      if (attempts.length === 0) return;
      const summaries = attempts.map((attempt) => attempt.summary()).join(' ');
      setText(find('#last-run'), `The last run to the end (${scenario?.name ?? 'by hand'}). ${summaries}`);
      restart();
    });
  }

  find('#scenarios').append(...buttons);
  find('#choices').addEventListener('change', () => restart());
  for (const selector of ['#restart', '#problem button']) find(selector).onclick = () => restart();
  addEventListener('pagehide', () => current.abort());
  addEventListener('pageshow', ({ persisted }) => persisted && restart());
  setText(find('#buffer-seconds'), String(BUFFER_SECONDS));
  setText(find('#request-price'), formatDollars(PER_10K_REQUESTS, 2));
  choose(SCENARIOS[0]);
  restart();

  return (isNowShown) => {
    isShown = isNowShown;
    if (attempts.length > 0) playOrPause();
  };
}
