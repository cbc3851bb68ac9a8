import { find } from './dom.js';
import type { Panel } from './panel.js';

/** By the address's fragment. A panel's code loads when it is first shown. */
const PANELS: Record<string, () => Promise<{ start: () => Panel | Promise<Panel> }>> = {
  compare: () => import('./compare/index.js'),
  plan: () => import('./plan/index.js'),
  own: () => import('./own/index.js'),
};
const names = Object.keys(PANELS);
const started = new Map<string, Promise<Panel>>();

function showFailure(error: unknown): Panel {
  console.error(error);
  find('#load-problem').hidden = false;
  return () => {};
}

function select(chosen: string): void {
  if (!started.has(chosen)) {
    started.set(
      chosen,
      PANELS[chosen]!()
        .then(({ start }) => start())
        .catch(showFailure),
    );
  }
  for (const name of names) {
    const [tab, panel] = [find(`#${name}-tab`), find(`#${name}-panel`)];
    tab.setAttribute('aria-selected', String(name === chosen));
    tab.tabIndex = name === chosen ? 0 : -1;
    panel.hidden = name !== chosen;
    void started.get(name)?.then((tell) => tell(!panel.hidden));
  }
}

names.forEach((name, index) => {
  const tab = find(`#${name}-tab`);
  tab.onclick = () => {
    history.replaceState(null, '', `#${name}`);
    select(name);
  };
  tab.onkeydown = (event) => {
    const to = { ArrowLeft: index - 1, ArrowRight: (index + 1) % names.length, Home: 0, End: -1 }[event.key];
    if (to === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    const next = find(`#${names.at(to)}-tab`);
    next.focus();
    next.click();
  };
});

const followAddress = (): void => select(names.find((name) => `#${name}` === location.hash) ?? 'compare');
addEventListener('hashchange', followAddress);
followAddress();
