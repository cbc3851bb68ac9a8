// Loaded into each measured process, to say on SIGUSR2 and at the end what it has used.
function report() {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const usage = { event: 'usage', cpuMicroseconds: userCPUTime + systemCPUTime, peakBytes: maxRSS * 1024 };
  console.error(JSON.stringify(usage));
}
process.on('SIGUSR2', report).on('exit', report);
