import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Slugger from 'github-slugger';
import { expect, test } from 'vitest';
import { CHECKOUT } from '../package-json.js';
import { pages, readPage } from './manual.js';

const plainText = (token) => token.tokens?.map(plainText).join('') ?? token.text;

function anchorsOf(path) {
  const slugger = new Slugger();
  const headings = readPage(path).tokens.filter(({ type }) => type === 'heading');
  return headings.map((heading) => slugger.slug(plainText(heading)));
}

function linksOf({ path, tokens }) {
  const inHtml = ({ raw }) => [...raw.matchAll(/(?:href|src)="([^"]+)"/g)].map(([, href]) => href);
  return tokens
    .flatMap((token) => (token.type === 'html' ? inHtml(token) : (token.href ?? [])))
    .filter((href) => !URL.canParse(href))
    .map((href) => {
      const [file, anchor] = href.split('#').map(decodeURIComponent);
      return { href, anchor, target: file ? join(dirname(path), file) : path };
    });
}

const leadsSomewhere = ({ target, anchor }) =>
  existsSync(join(CHECKOUT, target)) &&
  (!anchor || !target.endsWith('.md') || anchorsOf(target).includes(anchor));

for (const page of pages) {
  test(`${page.path} has no broken link`, () => {
    const broken = linksOf(page).filter((link) => !leadsSomewhere(link));
    expect(broken.map(({ href }) => href)).toEqual([]);
  });
}

test('another page links to each page in docs/', () => {
  const linked = pages.flatMap((page) =>
    linksOf(page).flatMap(({ target }) => (target === page.path ? [] : target)),
  );
  const paths = pages.map(({ path }) => path).filter((path) => path.startsWith('docs/'));
  expect(paths.filter((path) => !linked.includes(path))).toEqual([]);
});
