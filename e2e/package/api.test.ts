import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { REPORT_FOLDER, apiReports } from './api-report.js';
import { readText } from './package-json.js';

test('the checked-in API reports describe the built package', () => {
  const advice = 'If the change is meant, and breaks no user, run: npm run api:update';
  const reports = apiReports();
  expect(readdirSync(REPORT_FOLDER).toSorted(), advice).toEqual([...reports.keys()].toSorted());
  for (const [name, text] of reports) {
    expect.soft(text, `${name} is stale. ${advice}`).toBe(readText(REPORT_FOLDER, name));
  }
});
