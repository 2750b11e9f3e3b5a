#!/usr/bin/env node
import { Argument, Command } from 'commander';
import { HoldlineError } from '../../protocol/errors.js';
import { StartError } from '../lib/start-error.js';
import { version } from '../lib/version.js';
import { scenarios } from './bench/scenarios.js';
import { readQuantityFlags } from './quantity-flags.js';

const program = new Command('holdline').description('A self-hosted real-time chat broker.').version(version);
program.hook('preAction', (_program, chosen) => readQuantityFlags(chosen));

function command(usage: string, description: string, parent = program): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--config <file>', 'settings, in YAML or JSON')
    .option('--encoding <name>', 'of files that are not UTF-8 or UTF-16, such as gbk')
    .option('--host <host>', 'the address of the broker (default: 127.0.0.1)')
    .option('--port <port>', 'its port (default: 4653)')
    .option('--data <dir>', 'its data directory (default: ./data)');
}

function remoteCommand(usage: string, description: string, parent = program): Command {
  return command(usage, description, parent).option('--url <url>', 'a broker elsewhere; set HOLDLINE_API_KEY too');
}

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

// Each command is loaded when it runs, so that none pays for the others' dependencies.
command('serve', 'run a broker')
  .option('--demo', 'print a link with which anyone can chat under any name; not for production')
  .action(async (flags) => (await import('./serve.js')).serve(flags));

remoteCommand('token <user>', 'print a token for a user')
  .option('--ttl-seconds <seconds>', 'its lifetime, such as 900 or 15m (default: 30 days)')
  .option('--device <id>', 'bind it to one device')
  .action(async (user, flags) => (await import('./token.js')).token(user, flags));

remoteCommand('chat <user> <conversation>', 'chat from this terminal, as in: holdline chat alice user:bob')
  .option('--device <id>', 'the device to sign in as (default: a new one)')
  .option('--token <token>', 'use this token, and need no secret')
  .action(async (user, conversation, flags) => (await import('./chat.js')).chat(user, conversation, flags));

remoteCommand('call <method> [json]', 'call a method as an app server; "-" reads the JSON from standard input')
  .option('--list <field=file>', 'fill a field from a file of ids or words; repeatable', repeated)
  .option('--column <name>', 'the header of the column to read, in a list that has several')
  .option('--header', 'the first line of each list is a header')
  .option('--no-header', 'it is an entry')
  .action(async (method, json, flags) => (await import('./call.js')).call(method, json, flags));

remoteCommand('export', "write a user's data, or the messages of a time range, as JSON Lines")
  .option('--user <id>', 'only this user')
  .option('--from <time>', 'an ISO date, such as 2026-01-31 or 2026-01-31T08:00+08:00, or Unix milliseconds')
  .option('--to <time>', 'likewise')
  .action(async (flags) => (await import('./export.js')).exportData(flags));

remoteCommand('bench', 'put load on a broker of your own, and report its latency and any loss')
  .addArgument(new Argument('<scenario>').choices(Object.keys(scenarios)))
  .option('--users <n>', 'how many connect (default: by the scenario)')
  .option('--rate <n>', 'acts a second, of all users together (default: by the scenario)')
  .option('--seconds <n>', 'how long to measure (default: 30)')
  .option('--warm-up-seconds <n>', 'load before that (default: 5)')
  .option('--patience-seconds <n>', 'how long nothing may come at the end, before the rest is lost (default: 30)')
  .option('--processes <n>', 'of the generator (default: one for each core, up to 8)')
  .option('--source <address>', 'a local address to connect from; repeatable', repeated)
  .option('--group-size <n>', '(default: 20)')
  .option('--text-bytes <n>', '(default: 100)')
  .option('--out <name>', 'write NAME.json and NAME.html')
  .addHelpText('after', () => {
    const lines = Object.entries(scenarios).map(([name, { description }]) => `  ${name.padEnd(10)}${description}`);
    return ['\nScenarios:', ...lines].join('\n');
  })
  .action(async (scenario, flags) => (await import('./bench/command.js')).bench(scenario, flags));

const push = program.command('push').description('check the set-up of push');
remoteCommand('test <user>', "push a test to a user's devices, and print each vendor's answer", push)
  .option('--voip', 'try the VoIP tokens instead')
  .action(async (user, flags) => (await import('./push.js')).testPush(user, flags));

command('backup <file>', 'copy the store, its keys and its files, even while the broker runs').action(
  async (file, flags) => (await import('./backup/command.js')).backup(file, flags),
);

command('restore <file>', "put a backup in a stopped broker's data directory, under a new epoch").action(
  async (file, flags) => (await import('./backup/command.js')).restoreBackup(file, flags),
);

command('check', 'verify a store').action(async (flags) => (await import('./check.js')).inChild('check', flags));

command('repair', "drop what is damaged from a stopped broker's store, and say what is lost").action(async (flags) =>
  (await import('./check.js')).inChild('repair', flags),
);

command('doctor', 'check the settings, file limit, disk, transport and backends').action(async (flags) =>
  (await import('./doctor/command.js')).doctor(flags),
);

command('migrate', "copy a stopped broker's data into the PostgreSQL database of a cluster").action(async (flags) =>
  (await import('./database.js')).migrate(flags),
);

command('new-epoch', 'start a new epoch after PostgreSQL has been restored, with the nodes stopped').action(
  async (flags) => (await import('./database.js')).newEpoch(flags),
);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof StartError || error instanceof HoldlineError)) throw error;
  const code = error instanceof HoldlineError ? ` (${error.code})` : '';
  console.error(`holdline: ${error.message.replace(/\s*\n\s*/g, ' ')}${code}`);
  // A connection that a backend has accepted and never answered would keep the process alive.
  process.stdout.write('', () => process.stderr.write('', () => process.exit(1)));
}
