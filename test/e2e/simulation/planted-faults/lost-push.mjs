// One message in three that is to be pushed gets no job.
import { Jobs } from '../../../../dist/src/platform/jobs/jobs.js';

const { add } = Jobs.prototype;
let fanOuts = 0;

Jobs.prototype.add = function (tx, queue, ...rest) {
  if (queue.name !== 'fanOut' || ++fanOuts % 3 > 0) add.call(this, tx, queue, ...rest);
};
