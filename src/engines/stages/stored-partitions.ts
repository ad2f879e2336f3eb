/** What tasks have written for a shuffle, a cache or a checkpoint. */
import { discard } from "../../io/scratch.js";
import { blocksIn, bytesIn, type BlockFile } from "../../plan/task.js";
import { currentRevision, Edition } from "./edition.js";

export const sizeOf = (written: BlockFile): number => bytesIn(blocksIn(written, () => true));

/** What a task wrote. If it has a `holder`, it is not a file on this machine. */
export interface Stored extends BlockFile {
  holder?: { readonly isLost: boolean; release(): void };
  edition?: Edition;
}

const remove = ({ file, holder }: Stored): void => (holder ? holder.release() : discard(file));

/** Block files by partition. Some may be missing: not computed yet, lost, or outdated. */
export class StoredPartitions {
  readonly files = new Map<number, Stored>();
  /** What each lost partition was like, until it has been computed again. */
  private readonly lost = new Map<number, Pick<Stored, "digest" | "edition">>();
  private whole: Edition | null = null;
  private checkedAt = 0;

  get bytes(): number {
    return [...this.files.values()].reduce((sum, written) => sum + sizeOf(written), 0);
  }

  /** What a task depends on if it reads from every partition. */
  get edition(): Edition {
    return (this.whole ??= new Edition([...this.files.values()].flatMap(({ edition }) => edition ?? [])));
  }

  /** Adds a missing partition. Gives false if it takes the place of a lost one, and isn't the same. */
  put(partition: number, written: Stored): boolean {
    const before = this.lost.get(partition);
    this.lost.delete(partition);
    this.files.set(partition, written);
    this.whole = null;
    this.checkedAt = 0;
    if (!before?.edition || before.edition.isOutdated) return true;
    if (before.digest !== written.digest) {
      before.edition.supersede();
      return false;
    }
    before.edition.follow((written.edition ??= new Edition()));
    return true;
  }

  forget(partition: number): void {
    const written = this.files.get(partition);
    if (!written) return;
    this.files.delete(partition);
    this.lost.set(partition, { digest: written.digest, edition: written.edition });
    remove(written);
  }

  /** Forgets what a cluster no longer holds. */
  verify(): void {
    for (const [partition, { holder }] of this.files) if (holder?.isLost) this.forget(partition);
  }

  /** Forgets the partitions that were computed from something that has since come out different. */
  dropOutdated(): void {
    if (this.checkedAt === currentRevision()) return;
    this.checkedAt = currentRevision();
    for (const [partition, { edition }] of this.files) if (edition?.isOutdated) this.forget(partition);
  }

  /** From now on its partitions stand, whatever becomes of their sources. */
  cutSources(): void {
    for (const written of this.files.values()) written.edition = new Edition();
  }

  clear(): void {
    this.files.forEach(remove);
    this.files.clear();
    this.lost.clear();
  }
}
