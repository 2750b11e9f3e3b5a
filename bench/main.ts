import { cpus } from 'node:os';
import { Argument, Command, InvalidArgumentError, Option } from 'commander';
import { benchBigStore } from './big-store.js';
import { benchCampaign } from './campaign.js';
import { benchCluster } from './cluster.js';
import { benchClusterDistance } from './cluster-distance.js';
import { compare, contenders } from './compare.js';
import { benchDisk } from './disk.js';
import { benchInject } from './inject.js';
import { benchLatency } from './latency.js';
import type { BenchOptions } from './options.js';
import { benchPush } from './push.js';
import { bigGroup, manyConversations, runScalingBench } from './scale.js';
import { fanOut } from './scenarios/fan-out.js';
import { idle } from './scenarios/idle.js';
import { privateChat } from './scenarios/private.js';
import { pinLoad } from './server-process.js';
import { benchSoak } from './soak.js';
import { benchStorm } from './storm.js';
import { benchWords } from './words.js';

const benches: Record<string, (options: BenchOptions) => Promise<void>> = {
  // The cluster's benchmarks run before the load is pinned to its cores, because their processes would inherit the pinning.
  cluster: benchCluster,
  'cluster-distance': benchClusterDistance,
  private: (options) => compare(privateChat(1000, 1), options),
  pipelined: (options) => compare(privateChat(50, 32), options),
  room: (options) => compare(fanOut('room'), options),
  group: (options) => compare(fanOut('group'), options),
  idle: (options) => compare(idle, options),
  latency: benchLatency,
  'big-group': (options) => runScalingBench(bigGroup, options),
  'big-store': benchBigStore,
  'many-conversations': (options) => runScalingBench(manyConversations, options),
  disk: benchDisk,
  push: benchPush,
  inject: benchInject,
  words: benchWords,
  soak: benchSoak,
  storm: benchStorm,
  campaign: benchCampaign,
};

function parsePositiveInteger(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

const program = new Command('npm run bench --')
  .addArgument(new Argument('[scenarios...]', 'all by default').choices(Object.keys(benches)))
  .option('--seconds <n>', 'the length of each measurement', parsePositiveInteger, 10)
  .option('--rounds <n>', 'how many to take the median of, where a bench has rounds', parsePositiveInteger, 3)
  .addOption(
    new Option('--only <servers...>', 'of those that are compared').choices(contenders.map(({ name }) => name)),
  )
  .parse();
const { seconds, rounds, only } = program.opts<{ seconds: number; rounds: number; only?: string[] }>();
const options: BenchOptions = {
  seconds,
  rounds,
  isPinned: false,
  includes: ({ name }) => only?.includes(name) ?? true,
};

console.log(
  `Node ${process.version} on ${cpus().length} × ${cpus()[0]?.model}; --rounds ${rounds} --seconds ${seconds}`,
);
for (const { name, skipReason: whyAbsent } of contenders)
  if (whyAbsent) console.log(`${name} is left out: ${whyAbsent}.`);
for (const [name, run] of Object.entries(benches)) {
  if (program.args.length > 0 && !program.args.includes(name)) continue;
  if (!name.startsWith('cluster') && !options.isPinned) {
    options.isPinned = pinLoad();
    if (!options.isPinned) console.log('The servers share their cores with the load.');
  }
  await run(options);
}
