<template>
  <div class="fw-scroll">
    <table class="fw-legend" :class="{ 'fw-grouped': grouped }" aria-label="Legend">
      <thead>
        <tr><th>{{ grouped ? "group" : "species" }}</th><th>{{ grouped ? "species" : "eats" }}</th><th class="number">alive</th><th></th></tr>
      </thead>
      <tbody>
        <tr v-for="row in rows" :class="{ 'fw-member': grouped && !row.group }">
          <td>
            <span v-if="row.colour" class="fw-swatch" :style="{ background: row.colour }"></span>
            <button v-if="row.group" :aria-label="row.name" :aria-expanded="String(opened === row.name)" title="List its species" @click="toggle(row.name, $event.target.closest('tr'))">{{ row.name }}</button>
            <button v-else :aria-pressed="String(picked === row.name)" title="Pick it out on the map" @click="pick(picked === row.name ? '' : row.name)">{{ row.name }}</button>
          </td>
          <td :title="row.hint">{{ row.words }}</td>
          <td class="number">{{ row.count.toLocaleString("en") }}</td>
          <td class="fw-actions">
            <button :aria-label="'Remove ' + row.name" title="Take them all out, and keep them out" @click="remove(row.names)">Remove</button>
            <button :aria-label="'Add ' + row.name" :title="'Put in ' + batch + ' at random places'" @click="add(row.names)">Add {{ batch }}</button>
          </td>
        </tr>
      </tbody>
    </table>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ opened: "" }),
  computed: {
    rows() {
      return this.kinds.flatMap(kind => {
        if (!this.grouped) return [this.speciesRow(kind.members[0], kind.colour)];
        const shown = kind.members.filter(each => this.opened === kind.name || this.picked === each.name);
        return [this.groupRow(kind), ...shown.map(each => this.speciesRow(each))];
      });
    },
  },
  methods: {
    async toggle(group, row) {
      this.opened = this.opened === group ? "" : group;
      await this.$nextTick();
      this.$el.scrollTop = row.offsetTop - this.$el.querySelector("thead").offsetHeight - 1; // Just below the headings.
    },
    speciesRow({ name, place, diet }, colour) {
      const foods = diet.join(", ");
      return {
        name,
        names: [name],
        colour: this.picked === name ? "black" : colour,
        words: this.grouped && diet.length ? `eats ${diet.length}` : foods,
        hint: foods,
        count: this.counts[place],
      };
    },
    groupRow({ name, colour, members }) {
      const counts = members.map(each => this.counts[each.place]);
      return {
        name,
        names: members.map(each => each.name),
        colour,
        group: true,
        words: `${counts.filter(Boolean).length}/${members.length}`,
        hint: "The species that are alive",
        count: counts.reduce((sum, count) => sum + count),
      };
    },
  },
};
</script>
