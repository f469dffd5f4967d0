/** What only the preload engine sees, on its way from the rings to a batch. It runs in the worker. */
import type { BatchDetails } from '@iofs-ts/core/details';
import { LayerRows } from './layer-rows.ts';
import { SiteRows } from './sites/site-rows.ts';
import { Stripes } from './stripes.ts';

export class Details {
  readonly layers = new LayerRows();
  readonly sites = new SiteRows();
  readonly stripes = new Stripes();

  endInterval(last: boolean): BatchDetails {
    return { layers: this.layers.take(), sites: this.sites.take(last), stripes: this.stripes.take() };
  }
}
