/**
 * What the cluster holds for us. A piece is the rows that one query's tasks wrote, kept on the executors' disks; a unit
 * is those of one task. Shuffles, cached partitions and checkpoints are all made of units.
 */
import type { BlockFile } from "../../plan/task.js";
import type { Stored } from "../stages/dataset.js";
import type { Cluster, Listener } from "./cluster.js";
import { filter, placed, sortedWithin, union, type Message } from "./plans.js";

export interface Held extends Stored {
  holder: NonNullable<Stored["holder"]> & {
    piece: Piece;
    unit: number;
  };
}

export class Piece {
  /** Its rows: `unit`, `bucket` and `data`. */
  rows: Message = {};
  isLost = false;
  /** For each unit, the partition of Spark's that has all its rows; empty if they are mixed. */
  readonly places = new Map<number, number>();
  /** The uploaded copy, if it has one. */
  shared: string | null = null;
  bytes = 0;
  private relationId: string | null = null;
  private holders = 1;

  constructor(
    readonly id: number,
    private readonly cluster: Cluster,
  ) {}

  /**
   * The first query that reads it computes it, and Spark keeps its lineage. One that `standsAlone` is computed at once,
   * and has a second copy in place of a lineage.
   */
  async keep(relation: Message, standsAlone: boolean, signal: AbortSignal, progress: Listener): Promise<void> {
    const storageLevel = { useDisk: true, replication: standsAlone ? 2 : this.cluster.copies };
    const command = { checkpointCommand: { relation, local: true, eager: standsAlone, storageLevel } };
    const { checkpointCommandResult } = await this.cluster.execute({ command }, signal, progress);
    this.relationId = checkpointCommandResult!.relation.relationId;
    this.rows = { cachedRemoteRelation: { relationId: this.relationId } };
  }

  /** The same piece, read from files. */
  copiedTo(rows: Message): Piece {
    return Object.assign(new Piece(this.id, this.cluster), { rows, bytes: this.bytes });
  }

  /** One that is in files can't be lost with an executor. */
  markLost(): void {
    this.isLost = this.relationId !== null;
    this.cluster.copies = 2;
  }

  /** The piece stays for as long as any unit is held, and until its maker has released it too. */
  hold(unit: number, written: BlockFile): Held {
    this.holders++;
    const holder: Held["holder"] = {
      piece: this,
      unit,
      get isLost() {
        return holder.piece.isLost;
      },
      release: () => holder.piece.release(),
    };
    return { ...written, holder };
  }

  release(): void {
    if (--this.holders === 0 && this.relationId)
      this.cluster.tidy({ removeCachedRemoteRelationCommand: { relation: { relationId: this.relationId } } });
  }
}

/** The lines that some tasks handed to Spark, in the order of their partitions. `data` holds several in each row. */
export function linesOf(pieces: Piece[], partitions: number): Message {
  const rows = union(pieces.map((piece) => filter(piece.rows, "bucket >= 0")));
  const [{ places }] = pieces;
  const isInOrder = pieces.length === 1 && [...places].every(([unit, place]) => unit === place);
  return isInOrder ? rows : sortedWithin(placed(rows, "unit", partitions), "bucket");
}
