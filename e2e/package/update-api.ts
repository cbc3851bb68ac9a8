import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { REPORT_FOLDER, apiReports } from './api-report.js';

const reports = apiReports();
rmSync(REPORT_FOLDER, { recursive: true, force: true });
mkdirSync(REPORT_FOLDER);
for (const [name, text] of reports) writeFileSync(join(REPORT_FOLDER, name), text);
console.log(`Wrote ${reports.size} reports. Read the change with: git diff e2e/package/api`);
