<template>
  <div>
    <div class="fw-landscape" :style="{ '--aspect': aspect }">
      <img :src="cells" alt="The landscape" />
      <img v-if="outlines" :src="outlines" alt="The borders of the regions" />
      <span v-for="[name, [down, across]] in named" :style="{ top: 100 * down + '%', left: 100 * across + '%' }">{{ name }}</span>
    </div>
    <div class="fw-ground" :class="{ 'fw-faded': faded }">
      <span v-for="(colour, label) in ground"><span class="fw-swatch" :style="{ background: colour }"></span>{{ label }}</span>
    </div>
  </div>
</template>

<script>
module.exports = {
  computed: {
    named() {
      const MOST_NAMED = 8; // Of more regions, only the chosen one has its name on the map.
      const all = Object.entries(this.places);
      return all.filter(([name]) => all.length <= MOST_NAMED || name === this.chosen);
    },
  },
};
</script>
