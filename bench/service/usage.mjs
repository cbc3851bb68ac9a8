// Loaded into each server, to say on SIGUSR2 what the process has used so far.
process.on('SIGUSR2', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const usage = { event: 'usage', cpuMicroseconds: userCPUTime + systemCPUTime, peakBytes: maxRSS * 1024 };
  console.error(JSON.stringify(usage));
});
