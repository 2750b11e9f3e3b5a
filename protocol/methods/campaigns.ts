import { z } from 'zod';
import { audience, labels, point } from '../audience.js';
import { campaign, campaignKind, escalation, funnel, lifetimeMs } from '../campaign-models.js';
import { essential, method, reading, sending } from '../method.js';
import { dailyWindow, pushOptions } from '../push-models.js';
import { body, count, givenTime, id, ids, manyIds, nextCursor, pageParams, stringMap } from '../schemas.js';

const tagChanges = {
  addTags: ids(1000).optional().describe('Tags to add, such as `beta`, `plan:pro` or `unit:sales/north`.'),
  removeTags: ids(1000).optional(),
  values: stringMap()
    .optional()
    .describe(
      'Replaces tags by key: `{"plan": "pro"}` makes `plan:pro` the only `plan` tag. An empty value removes every ' +
        'tag of that key.',
    ),
  region: z
    .union([id, z.literal('')])
    .optional()
    .describe('A region, such as `US-CA`. An empty string removes the region.'),
};

export const campaignMethods = {
  'labels.set': method(
    'user',
    'labels',
    'Changes the tags, aliases, region or location of the user, or of one device.',
    {
      device: id.optional().describe('The device to label instead of the user. A device can name only itself.'),
      ...tagChanges,
      addAliases: ids(100).optional(),
      removeAliases: ids(100).optional(),
      location: z
        .union([point, z.literal(false)])
        .optional()
        .describe('The new location, or `false` to remove the location.'),
    },
  ),
  'labels.assign': method('server', 'batch', 'Changes the tags or region of many users, who need not exist yet.', {
    users: manyIds,
    ...tagChanges,
  }),
  'labels.get': reading(
    'user',
    'labels',
    'Reads the labels of the user, or of one device.',
    { device: id.optional() },
    labels.shape,
  ),

  'campaigns.count': reading(
    'server',
    'walk',
    'Counts the users and devices that currently match an audience.',
    { audience },
    { users: count, devices: count },
  ),
  'campaigns.create': sending(
    'server',
    'page',
    'Starts or schedules a campaign. The call returns without waiting for the messages to be sent.',
    {
      campaign: id.optional().describe("The campaign's id. A retry with the same id creates no second campaign."),
      set: id.optional().describe('The name of a set of campaigns that `campaigns.report` adds up.'),
      account: id,
      audience,
      kind: campaignKind
        .optional()
        .describe('What to send: a stored system `message` (the default), a `notification` only, or `silent` data.'),
      type: id
        .optional()
        .describe('The message type. Required for the kind `message`. For other kinds it defaults to the kind.'),
      body: body
        .optional()
        .describe(
          'The message body. Required for the kind `message`. For other kinds it defaults to the `title`, `body` and ' +
            '`data` of `push`.',
        ),
      push: z
        .union([z.boolean(), pushOptions])
        .optional()
        .describe('The push options. The kind `notification` must give its text here.'),
      startAt: givenTime.optional(),
      lifetimeMs: lifetimeMs
        .optional()
        .describe('How long the campaign lasts from its start. 7 days by default, and at most 14.'),
      collapseKey: id
        .optional()
        .describe(
          "With this key, the campaign replaces the account's earlier campaign with the same key, wherever that is " +
            'still undelivered.',
        ),
      window: dailyWindow.optional().describe('The daily window outside which the campaign pauses.'),
      messagesPerSecond: z
        .number()
        .min(0.001)
        .optional()
        .describe('The rate of sending. By default, as fast as chat traffic allows.'),
      escalate: escalation.optional(),
    },
    campaign.shape,
  ),
  'campaigns.cancel': essential(
    sending(
      'server',
      'fixed',
      'Stops a campaign, and withdraws its message from the users who have not received it.',
      { campaign: id },
      { state: campaign.shape.state },
    ),
  ),
  'campaigns.get': reading(
    'server',
    'page',
    'Reads a campaign.',
    { campaign: id, withPlan: z.boolean().optional().describe('Also returns `plan`, whose audience can be large.') },
    {
      ...campaign.shape,
      plan: z
        .object({
          audience,
          text: z.string().describe("The campaign's whole text. For a message that has none, the JSON of its body."),
          pushTitle: z.string().optional(),
          window: dailyWindow.optional(),
          messagesPerSecond: z.number().optional(),
        })
        .optional()
        .describe('What the campaign sends, and to whom. It is kept only until the sending ends.'),
    },
  ),
  'campaigns.list': reading(
    'server',
    'page',
    'Lists campaigns, newest first.',
    { set: id.optional(), ...pageParams },
    { campaigns: z.array(campaign), cursor: nextCursor },
  ),
  'campaigns.report': reading(
    'server',
    'walk',
    'Adds up the funnels of all the campaigns in a set.',
    { set: id },
    { campaigns: count, funnel },
  ),
};
