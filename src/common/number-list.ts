/**
 * A list that keeps its storage when it is cleared. An array gives it up, and the arrays of a batch in flight live long
 * enough to reach the old generation, where a long send would pile up tens of megabytes of them.
 */
export class NumberList {
  length = 0;
  private readonly items: number[] = [];

  at(index: number): number | undefined {
    return index >= 0 && index < this.length ? this.items[index] : undefined;
  }

  push(item: number): void {
    this.items[this.length++] = item;
  }

  clear(): void {
    this.length = 0;
  }

  toArray(): number[] {
    return this.items.slice(0, this.length);
  }
}
