import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';
import type { Command, Option } from 'commander';
import { idleProgram } from './command-line.js';
import { CHECKOUT, entryPoints, packageJson, readText } from './package-json.js';

export const REPORT_FOLDER = join(CHECKOUT, 'e2e/package/api');

const report = (title: string, language: string, body: string): string =>
  `# ${title}\n\nWritten by \`npm run api:update\`. A line that goes or changes may break a user's program.\n\n` +
  `\`\`\`${language}\n${body.trim()}\n\`\`\`\n`;

function extractorConfig(types: string, folder: string): ExtractorConfig {
  const quiet = { default: { logLevel: ExtractorLogLevel.None } };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(CHECKOUT, 'package.json'),
    configObject: {
      projectFolder: CHECKOUT,
      mainEntryPointFilePath: join(CHECKOUT, types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          files: [join(CHECKOUT, types)],
          compilerOptions: { target: 'es2022', module: 'nodenext', types: [], skipLibCheck: true },
        },
      },
      apiReport: {
        enabled: true,
        // A type that an export mentions is part of the promise, whether or not it has a public name.
        includeForgottenExports: true,
        reportFileName: 'entry',
        reportFolder: folder,
        reportTempFolder: join(folder, 'temp'),
      },
      messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet },
    },
  });
}

/** API Extractor brings its own compiler, and needs only the declarations that the build wrote. */
function typeReports(): [string, string][] {
  const folder = mkdtempSync(join(tmpdir(), 'multihome-api-'));
  const additionalEntryPoints = entryPoints.map(({ types }) => join(CHECKOUT, types));
  let compilerState: CompilerState | undefined;
  try {
    return entryPoints.map(({ name, types }) => {
      const config = extractorConfig(types, folder);
      compilerState ??= CompilerState.create(config, { additionalEntryPoints });
      const { succeeded } = Extractor.invoke(config, {
        compilerState,
        localBuild: true,
        messageCallback: (message) => (message.handled = message.logLevel !== ExtractorLogLevel.Error),
      });
      if (!succeeded) throw new Error(`The declarations of ${name} could not be read.`);
      const [, code = ''] = readText(folder, 'entry.api.md').split(/^```(?:ts)?$/m);
      const declarations = code.replace(/^ *\/\/ (@public|\(undocumented\)|\(No @package).*\n/gm, '');
      return [`${name.replace('/', '-')}.md`, report(name, 'ts', declarations)];
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function describeFlag({ flags, mandatory, argChoices, defaultValue }: Option): string {
  const notes = [
    mandatory && 'required',
    argChoices?.join('|'),
    defaultValue !== undefined && `default ${JSON.stringify(defaultValue)}`,
  ].filter(Boolean);
  return `  ${flags}${notes.length > 0 ? ` (${notes.join(', ')})` : ''}`;
}

function describeCommand(command: Command): string {
  const title = [command.parent?.name(), command.name(), command.usage()].filter(Boolean).join(' ');
  return [title, ...command.options.map(describeFlag).toSorted()].join('\n');
}

/** The text of each report, by file name, for what is in dist/. */
export function apiReports(): Map<string, string> {
  const program = idleProgram();
  const commands = [program, ...program.commands].map(describeCommand).join('\n\n');
  const { engines, bin, exports } = packageJson;
  const surface = { engines, bin: Object.keys(bin), exports: Object.keys(exports) };
  return new Map([
    ...typeReports(),
    ['command-line.md', report('The command line', 'text', commands)],
    ['package.md', report('The package', 'json', JSON.stringify(surface, null, 2))],
  ]);
}
