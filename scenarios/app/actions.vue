<template>
  <div class="fw-actions">
    <label v-if="regions.length" class="fw-acting">
      The buttons below act in
      <select aria-label="Region" @change="choose($event.target.value)">
        <option value="">all regions</option>
        <option v-for="name in regions" :value="name">{{ name }}</option>
      </select>
    </label>
    <div class="fw-acting">
      Habitat
      <input v-model.number="percent" type="number" min="0" max="100" step="any" aria-label="Share, in percent" />%
      <select v-model="pattern" aria-label="Pattern">
        <option v-for="name in patterns">{{ name }}</option>
      </select>
      <button title="Destroy this share of the living cells" :disabled="!usable" @click="change({ destroy: percent / 100, pattern })">Destroy</button>
      <button title="Give back this share of the destroyed cells" :disabled="!usable || !lost" @click="change({ restore: percent / 100, pattern })">Restore</button>
    </div>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ percent: 50, pattern: "random" }),
  computed: {
    usable() {
      return this.percent > 0 && this.percent <= 100;
    },
  },
};
</script>
