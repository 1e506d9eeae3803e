import { Injector, Route } from "fuse-http";

@Injector("rates")
export class Rates {
  inject() {
    return { EUR: 2 };
  }
}

@Route("/prices/:currency")
export class Prices {
  get(currency, rates) {
    return { price: 10 * rates[currency] };
  }
}
