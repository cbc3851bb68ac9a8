import { fellShort, parseReport, type Report, type ReportRecord } from '@multihome/manifest';
import { groupOf, senderOf } from './address.js';
import type { Call } from './call.js';
import { isRefusal, messageOf, refuse } from './refusal.js';
import type { State } from './state.js';
import { within } from './timeout.js';

/** A player's report is about 250 bytes. */
const MAX_BYTES = 8192;
/** With a slow sink, later reports are refused instead of piling up. */
const MAX_STORING = 2000;
const SINK_LIMIT_MS = 5000;

async function readBody({ headers, body }: Request): Promise<string> {
  const tooLarge = (): never => refuse('too-large', `A report may have at most ${MAX_BYTES} bytes.`);
  if (Number(headers.get('content-length')) > MAX_BYTES) tooLarge();
  if (!body) return '';
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let [text, bytes] = ['', 0];
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    if ((bytes += part.value.length) > MAX_BYTES) tooLarge();
    text += decoder.decode(part.value, { stream: true });
  }
  return text + decoder.decode();
}

async function readReport(request: Request): Promise<Report> {
  let value: unknown;
  try {
    value = JSON.parse(await readBody(request));
  } catch (error) {
    if (isRefusal(error)) throw error;
    refuse('report-invalid', 'The report is not JSON, or it is cut short.');
  }
  return parseReport(value);
}

function takeIn({ plan, health, counters }: State, record: ReportRecord): void {
  const zone = plan.zoneOf(record.area);
  for (const entry of record.cdns) {
    const { cdn, earlier } = entry;
    const short = fellShort(entry, record.freezes);
    if (short || entry.bytes > 0) health.vote(zone, cdn, record.group, short);
    if (!earlier) counters.views.add(1, cdn, zone);
    if (short && earlier !== 'short') counters.shortViews.add(1, cdn, zone);
    counters.bytes.add(entry.bytes, cdn);
    counters.errors.add(entry.errors, cdn);
    counters.shortSeconds.add(entry.shortMs / 1000, cdn);
  }
  if (record.startMs !== undefined) {
    counters.starts.add(1);
    counters.startSeconds.add(record.startMs / 1000);
  }
  counters.freezes.add(record.freezes);
  counters.frozenSeconds.add(record.frozenMs / 1000);
}

async function store(state: State, record: ReportRecord): Promise<void> {
  const { settings, storing } = state;
  const { sink } = settings;
  if (!sink) return;
  let stored: Promise<unknown> | undefined;
  try {
    if (storing.size >= MAX_STORING) throw new Error(`${MAX_STORING} reports are waiting for the sink.`);
    stored = within(SINK_LIMIT_MS, sink(record));
    storing.add(stored);
    await stored;
  } catch (error) {
    state.logFault('sink-failed', { message: messageOf(error) });
    refuse('sink-failed', 'The report could not be stored.');
  } finally {
    if (stored) storing.delete(stored);
  }
}

export async function report(call: Call): Promise<Response> {
  const { state, area } = call;
  const { now, reportsPerMinute } = state.settings;
  const address = call.address();
  if (!state.rateLimit.allows(senderOf(address), now())) {
    refuse('rate-limited', `One sender may send ${reportsPerMinute} reports a minute.`);
  }
  const profile = call.profile();
  const sent = await readReport(call.request);
  const record: ReportRecord = {
    ...sent,
    // A viewer may still hold a manifest from the plan before, so an unknown CDN is no error.
    cdns: sent.cdns.filter(({ cdn }) => state.plan.has(cdn)),
    time: new Date(now()).toISOString().replace(/\.\d+/, ''),
    area,
    ...(profile ? { profile } : {}),
    group: groupOf(address),
  };
  takeIn(state, record);
  await store(state, record);
  return call.answer(204, null);
}
