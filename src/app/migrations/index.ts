import type { MigrationStep } from '../../platform/store/migration.js';
import { toFormat2 } from './format-2.js';

/** The steps from the first storage format to `FORMAT_VERSION`, in order. */
export const MIGRATION_STEPS: readonly MigrationStep[] = [toFormat2];
