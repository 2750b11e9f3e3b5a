export { type ErrorCode, HoldlineError } from '../protocol/errors.js';
export { type Broker, startBroker } from './broker.js';
export type { BrokerConfig } from './config/schema.js';
export { sodiumSuite } from './crypto/sodium.js';
export { StartError } from './start-error.js';
