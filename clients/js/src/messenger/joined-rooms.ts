import type { Events } from '../../../../protocol/generated/types.js';
import type { Client } from '../client.js';
import { deleteConversation, getConversation, putConversation } from './mutations.js';
import { conversationKey, messageKey, messageRange, newConversation, type StoredConversation } from './records.js';
import type { Retrier } from './retrier.js';
import type { Writer, WriteTx } from './writer.js';

/**
 * How many messages a join fetches: as many as a broker keeps of a room by default. They replace the stored messages,
 * because older ones could not be checked for recalls.
 */
const HISTORY_SIZE = 50;

type Edit = (tx: WriteTx) => unknown;

/** Joins and leaves rooms, and keeps their stored messages in step. */
export class JoinedRooms {
  /** For each room with a join in flight, the edits made by events since the latest join began. */
  readonly #pendingJoins = new Map<string, Edit[]>();

  constructor(
    private readonly client: Client,
    private readonly writer: Writer,
    private readonly retrier: Retrier,
  ) {}

  /**
   * Applies an event's edit to a conversation. An event can be handled before the answer to the join that it follows,
   * so during a join the edit is also kept, to be replayed on top of that answer.
   */
  async edit(conversation: string, edit: Edit): Promise<void> {
    this.#pendingJoins.get(conversation)?.push(edit);
    await this.writer.edit(edit);
  }

  async join(room: string, shouldRetry = false): Promise<void> {
    const conversation = `room:${room}`;
    const editsDuringJoin: Edit[] = [];
    const isCurrent = (): boolean => this.#pendingJoins.get(conversation) === editsDuringJoin;
    const attempt = async (): Promise<void> => {
      const result = isCurrent() && (await this.client.rooms.join({ room, history: HISTORY_SIZE }));
      if (!result || !isCurrent()) return;
      const { messages, count } = result;
      this.#pendingJoins.delete(conversation);
      await this.writer.edit(async (tx) => {
        await tx.clear(messageRange(conversation));
        for (const message of messages) tx.put(messageKey(message), message);
        const { activeAt = Date.now() } = await getConversation(tx, conversation);
        const lastMessage = messages.at(-1);
        putConversation(tx, { ...newConversation(conversation), floor: 0, count, lastMessage, activeAt });
        for (const edit of editsDuringJoin) await edit(tx);
      });
    };
    this.#pendingJoins.set(conversation, editsDuringJoin);
    await (shouldRetry ? this.retrier.run(attempt) : attempt()).finally(
      () => isCurrent() && this.#pendingJoins.delete(conversation),
    );
  }

  /**
   * Joins a room that was stored by an earlier run, with retries. If the broker refuses, the room is deleted and
   * `onEjected` is told why.
   */
  rejoin(conversation: string, onEjected: (event: Events['ejected']) => void): void {
    this.join(conversation.slice('room:'.length), true).catch(async ({ code }) => {
      await this.remove(conversation);
      onEjected({ conversation, code });
    });
  }

  /** Stores how many users are in a room, unless the user has left it meanwhile. */
  setCount(room: string, count: number): Promise<void> {
    return this.writer.edit(async (tx) => {
      const stored = await tx.get<StoredConversation>(conversationKey(`room:${room}`));
      if (stored) putConversation(tx, { ...stored, count });
    });
  }

  leave(room: string): Promise<void> {
    this.client.rooms.leave({ room }).catch(() => {});
    return this.remove(`room:${room}`);
  }

  remove(conversation: string): Promise<void> {
    this.#pendingJoins.delete(conversation);
    return this.writer.edit((tx) => deleteConversation(tx, conversation));
  }
}
