import { parse } from 'shell-quote';

/** The words of each command in a shell sample, without variables set for it, redirections and comments. */
export function commandsOf(text: string): string[][] {
  const commands: string[][] = [];
  for (const line of text.replaceAll('\\\n', ' ').split('\n')) {
    let words: string[] = [];
    commands.push(words);
    for (const entry of parse(line, (name) => `$${name}`)) {
      if (typeof entry === 'string') {
        if (words.length > 0 || !/^[A-Z_]+=/.test(entry)) words.push(entry);
      } else if ('comment' in entry) break;
      else if (entry.op === 'glob') words.push(entry.pattern);
      // What follows a redirection is a file, which goes to a list that nobody reads.
      else if (/[<>]/.test(entry.op)) words = [];
      else commands.push((words = []));
    }
  }
  return commands.filter((words) => words.length > 0).map((words) => words.slice(words[0] === 'npx' ? 1 : 0));
}
