import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { type Token, type Tokens, marked } from 'marked';
import { CHECKOUT, readText } from '../package-json.js';

export interface ManualPage {
  /** From the checkout's root. */
  path: string;
  /** Nested ones too, in reading order. */
  tokens: Token[];
}

export interface Sample {
  path: string;
  /** Of the sample's first line. */
  line: number;
  language: string;
  text: string;
}

export function readPage(path: string): ManualPage {
  const tokens: Token[] = [];
  void marked.walkTokens(marked.lexer(readText(CHECKOUT, path)), (token) => void tokens.push(token));
  return { path, tokens };
}

/** The files below a folder of the checkout, as paths from its root. */
export const filesIn = (folder: string): string[] =>
  readdirSync(join(CHECKOUT, folder), { withFileTypes: true }).flatMap((entry) => {
    if (entry.name === 'node_modules') return [];
    return entry.isDirectory() ? filesIn(`${folder}/${entry.name}`) : `${folder}/${entry.name}`;
  });

export const pages: ManualPage[] = [
  'README.md',
  'CHANGELOG.md',
  'bench/README.md',
  ...filesIn('docs'),
  ...filesIn('examples'),
]
  .filter((path) => path.endsWith('.md'))
  .map(readPage);

export const samples: Sample[] = pages.flatMap(({ path, tokens }) => {
  const source = readText(CHECKOUT, path);
  let offset = 0;
  return tokens
    .filter((token): token is Tokens.Code => token.type === 'code')
    .map(({ raw, lang = '', text }) => {
      offset = source.indexOf(raw.split('\n', 2).join('\n'), offset) + 1;
      return { path, line: source.slice(0, offset).split('\n').length + 1, language: lang, text };
    });
});

export const samplesIn = (...languages: string[]): Sample[] =>
  samples.filter(({ language }) => languages.includes(language));

export const nameOf = ({ path, line }: Sample): string => `${path}:${line}`;
