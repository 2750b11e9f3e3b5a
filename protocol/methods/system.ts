import { z } from 'zod';
import { escalation } from '../campaign-models.js';
import { failure } from '../failure-schema.js';
import { onBehalf, sending, withSingleSend } from '../method.js';
import { id, ids, model, refTo, seq, stringMap, text, time } from '../schemas.js';
import { messageMethods } from './messages.js';

const send = messageMethods['messages.send'];
const { type, body, key, delivery, extensions, attachments, push } = send.params.shape;
const variables = stringMap(text(4096));

const content = {
  account: id,
  type,
  body,
  key,
  delivery,
  extensions,
  attachments,
  push,
  escalate: escalation.optional(),
};

export const userSend = model(
  'UserSend',
  'A message sent on behalf of a user, with the params of `messages.send`.',
  send.params.extend(onBehalf.shape),
);
export const systemSend = model('SystemSend', 'A system message to one user.', z.strictObject({ ...content, to: id }));

export const systemMethods = {
  'system.send': withSingleSend(
    {
      appliesTo: ({ to, delivery }) => (to as string[]).length === 1 && delivery !== 'transient',
      resultOf: (sent, { to }) => ({ messages: [{ user: (to as string[])[0], ...sent }] }),
    },
    sending(
      'server',
      'batch',
      'Sends a system message to each user in `to`, in their read-only conversation `system:ACCOUNT`.',
      {
        ...content,
        to: ids(1000).min(1),
        variables: stringMap(variables)
          .optional()
          .describe('For each user, the values that replace `{name}` placeholders in the body, push and escalation.'),
        defaults: variables.optional().describe('The values for users who have none in `variables`.'),
      },
      { messages: z.array(z.object({ user: id, id: z.string(), seq, sentAt: time })) },
    ),
  ),
  'messages.batch': sending(
    'server',
    'batch',
    'Sends many different messages. A refused message does not stop the others, and the messages of one ' +
      'conversation keep their order.',
    // The handler validates each message separately, so that an invalid one gets its own error.
    {
      messages: z
        .array(z.unknown().meta({ anyOf: [userSend, systemSend].map(refTo) }))
        .min(1)
        .max(1000),
    },
    {
      results: z
        .array(send.result.partial().extend({ error: failure.optional() }))
        .describe('The result or `error` of each message, in the order of `messages`.'),
    },
  ),
};
