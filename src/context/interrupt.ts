/**
 * Set to 1 by another thread to stop whatever action is blocking this one. It stays set until it is cleared, so that
 * code which catches the error can't start another job.
 */
export const interruptFlag = new Int32Array(new SharedArrayBuffer(4));

export const isInterrupted = (): boolean => Atomics.load(interruptFlag, 0) !== 0;
