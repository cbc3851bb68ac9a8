export { type CdnOptions, type MockCdn, startCdn } from './cdn.js';
export type { Behaviour, Conditions, Fault } from './conditions.js';
export { type Line, createLine } from './line.js';
export type { LoggedRequest } from './log.js';
export { type ScenarioOptions, runScenario } from './run-scenario.js';
export {
  type NetworkState,
  type Scenario,
  type ScenarioName,
  type ServerState,
  scenarios,
  shorten,
} from './scenarios.js';
export { type Traces, fromTraces } from './traces.js';
