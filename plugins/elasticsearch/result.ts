/** What a save reports. */
export interface Rejection {
  id: string;
  reason: string;
  /** Its start, up to 1,000 characters. */
  document: string;
}

export interface EsSaveResult {
  saved: number;
  rejected: number;
  /** The first 100. */
  rejections: Rejection[];
}

export const MAX_LISTED = 100;
