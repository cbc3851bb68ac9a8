// Loaded into each measured process, to say on SIGUSR2 and at the end what it has used.
import { readFileSync } from 'node:fs';

function report() {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  // On Linux, maxRSS starts at the size of the parent process.
  const peakKiB =
    process.platform === 'linux'
      ? /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
      : maxRSS;
  const usage = { event: 'usage', cpuMicroseconds: userCPUTime + systemCPUTime, peakBytes: peakKiB * 1024 };
  console.error(JSON.stringify(usage));
}
process.on('SIGUSR2', report).on('exit', report);
