/**
 * The `cause` in a collector's answer with the code `invalid-batch`. It tells the sender whether to keep the batch.
 * - `collector-too-old`: the batch has a version, engine, layer or other name that a later release added
 * - `clock`: the batch ends over a day ahead of the collector's clock
 * - `bad-batch`: no collector will ever accept it
 */
export type RefusalCause = 'collector-too-old' | 'clock' | 'bad-batch';
