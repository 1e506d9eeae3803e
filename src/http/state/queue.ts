/** An item's place in a `Queue`. */
export interface Place<Item> {
  readonly item: Item;
  previous: Place<Item> | undefined;
  next: Place<Item> | undefined;
}

/** A linked list. A `Set` would hash each request, and rebuild its table as they come and go. */
export class Queue<Item> {
  #first: Place<Item> | undefined = undefined;
  #last: Place<Item> | undefined = undefined;

  get first(): Place<Item> | undefined {
    return this.#first;
  }

  add(item: Item): Place<Item> {
    const place: Place<Item> = { item, previous: this.#last, next: undefined };
    if (this.#last) this.#last.next = place;
    else this.#first = place;
    return (this.#last = place);
  }

  /** Does nothing for a place that has already been removed. */
  remove(place: Place<Item>): void {
    const { previous, next } = place;
    if (!previous && this.#first !== place) return;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    place.previous = place.next = undefined;
  }

  *[Symbol.iterator](): Iterator<Item> {
    for (let place = this.#first; place; place = place.next) yield place.item;
  }
}
