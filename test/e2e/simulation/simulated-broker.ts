/** The nodes of one run. A subclass adds to `faults`, and has a static `start` that makes and starts the nodes. */
export class SimulatedBroker {
  /** Carries out each fault of a plan, and resolves when it is over. */
  faults = {
    kill: (node) => node.restart('SIGKILL'),
    stop: (node) => node.restart('SIGTERM'),
  };

  constructor(nodes) {
    this.nodes = nodes;
  }

  /** The node with this number or, if that is not well, the next that is. */
  nodeFor(number) {
    return this.nodes.map((_, i) => this.nodes[(number + i) % this.nodes.length]).find(({ isWell }) => isWell);
  }

  /** Faults of different nodes may overlap, but each node has one at a time. */
  isFreeFor(step) {
    return !this.#nodesOf(step).some(({ isBusy }) => isBusy);
  }

  async inject(step, hosts) {
    const nodes = this.#nodesOf(step);
    for (const node of nodes) node.isBusy = true;
    try {
      await this.faults[step.fault](nodes[0], step, hosts);
    } finally {
      for (const node of nodes) node.isBusy = false;
    }
  }

  /** Kills every node at once, after which no abandoned request can still take effect, and starts them again. */
  async restartAll() {
    await Promise.all(this.nodes.map((node) => node.restart('SIGKILL')));
  }

  #nodesOf({ node }) {
    return node === undefined ? this.nodes : [this.nodes[node]];
  }
}
