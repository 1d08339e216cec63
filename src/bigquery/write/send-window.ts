/**
 * How many bytes a long send may have in flight. A failure costs all that is in flight behind it, so it halves the
 * window, and the next request goes alone. Each acknowledgement widens the window again.
 */
export class SendWindow {
  private bytes: number;

  /** With `probing`, the first request goes alone too. */
  constructor(
    private readonly most: number,
    private probing = false,
  ) {
    this.bytes = most;
  }

  /** Whether one more request may follow. One always may. */
  admitsAfter(bytesInFlight: number): boolean {
    return bytesInFlight === 0 || (!this.probing && bytesInFlight < this.bytes);
  }

  acknowledged(bytes: number): void {
    this.probing = false;
    this.bytes = Math.min(this.bytes + bytes / 2, this.most);
  }

  failed(): void {
    this.probing = true;
    this.bytes /= 2;
  }
}
