import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SignJWT } from 'jose';
import pLimit from 'p-limit';
import { inject, onTestFinished } from 'vitest';
import { Admin } from '../../clients/admin/src/index.js';
import { createClusterSettings } from '../../scripts/servers.js';
import { startBrokerWith } from '../../src/app/assemble.js';
import { features } from '../../src/app/features.js';
import { Device } from './device.js';

export const API_KEY = 'an-api-key-for-the-tests-and-nothing-else';
export const TOKEN_SECRET = 'a-token-secret-for-the-tests-and-nothing-else';

export const BASE_SETTINGS = {
  port: 0,
  apiKey: API_KEY,
  tokenSecret: TOKEN_SECRET,
  allowPlain: true,
  logLevel: 'error',
};

/** Creates a directory that is removed when the test ends. */
export function tempDir() {
  const directory = mkdtempSync(join(tmpdir(), 'holdline-'));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Signs a token as an app server would, with a third-party JWT library. */
export function sign(claims, { secret = TOKEN_SECRET, alg = 'HS256' } = {}) {
  const iat = Math.floor(Date.now() / 1000);
  return new SignJWT({ iat, exp: iat + 3600, ...claims }).setProtectedHeader({ alg }).sign(Buffer.from(secret));
}

/**
 * Starts a broker with a real store on a free loopback port, or three nodes in the cluster suite. Everything stops when
 * the test ends. `extraFeatures` are added to the end of the broker's own.
 */
export async function deploy(settings = {}, size = inject('cluster') ? 3 : 1, extraFeatures = []) {
  const deployment = new Deployment(settings, size, extraFeatures);
  onTestFinished(() => deployment.stop());
  await deployment.start();
  return deployment;
}

class Deployment {
  data = tempDir();
  nodes = [];
  broker;
  #nodeOfUser = new Map();
  admin;
  /** The context that a node gives its features, for tests that look into the store. */
  context;

  constructor(settings, size, extraFeatures) {
    const probe = {
      name: 'probe',
      start: (context) => {
        this.context = context;
        return {};
      },
    };
    this.features = [...features, ...extraFeatures, probe];
    this.size = size;
    this.settings = settings;
  }

  async start(changes = {}) {
    Object.assign(this.settings, changes);
    const cluster = inject('cluster');
    if (cluster) this.backends ??= await createClusterSettings(cluster);
    const settings = {
      ...BASE_SETTINGS,
      ...this.backends,
      data: this.data,
      transport: inject('transport'),
      ...this.settings,
      limits: { sendsPerSecond: 0, ...this.settings.limits },
    };
    this.nodes = await Promise.all(Array.from({ length: this.size }, () => startBrokerWith(this.features, settings)));
    [this.broker] = this.nodes;
    let calls = 0;
    const roundRobin = (url, init) =>
      fetch(url.replace(this.broker.url, this.nodes[calls++ % this.nodes.length].url), init);
    this.admin = new Admin({ url: this.broker.url, apiKey: API_KEY, fetch: roundRobin, retries: 0 });
  }

  async stop() {
    await Promise.all(this.nodes.map((node) => node.close()));
  }

  async restart(changes) {
    await this.stop();
    await this.start(changes);
  }

  /** Opens a socket without signing in. */
  socket(options, wire = inject('wire'), node = 0) {
    return Device.open(this.nodes[node % this.nodes.length].wsUrl, wire, options);
  }

  /**
   * Signs a device in, and leaves its backlog for the test to take. The device's `hello` is the result of `connect`. In
   * a cluster, users are assigned to nodes round-robin.
   */
  async login(user, { socketOptions, node, ...params } = {}) {
    if (!this.#nodeOfUser.has(user)) this.#nodeOfUser.set(user, this.#nodeOfUser.size);
    const device = await this.socket(socketOptions, undefined, node ?? this.#nodeOfUser.get(user));
    const token = params.token ?? (await sign({ sub: user }));
    device.hello = await device.call('connect', { device: 'main', platform: 'other', ...params, token });
    device.id = params.device ?? 'main';
    return device;
  }

  /** Signs a device in, and discards its backlog. */
  async online(user, params) {
    const device = await this.login(user, params);
    await device.backlog();
    return device;
  }

  /** Connects a few users at a time, since on a busy machine a crowd would outwait its admission. */
  allOnline(...users) {
    return pLimit(25).map(users, (user) => this.online(user));
  }

  /** Returns the events that a device gets on connecting. The device then disconnects without acknowledging them. */
  async backlogOf(user, params) {
    const device = await this.login(user, params);
    const events = await device.backlog();
    await device.close();
    return events;
  }

  /** Sends a text message through the server API, on behalf of the user `as`. */
  say(as, conversation, text, extra = {}) {
    return this.admin.messages.send({ as, conversation, type: 'text', body: { text }, ...extra });
  }
}
